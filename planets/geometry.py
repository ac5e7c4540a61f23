"""Geometry on a sphere. Angles are in degrees; azimuths run clockwise from north."""

import numpy as np
from numpy.typing import ArrayLike

from .common import FloatArray, ordered_kernel


def unit_vector(latitude_deg: ArrayLike, longitude_deg: ArrayLike) -> FloatArray:
    """Cartesian directions, with x, y, z along the last axis."""
    lat, lon = np.radians(latitude_deg), np.radians(longitude_deg)
    level, found = np.cos(lat), np.empty((*np.broadcast(lat, lon).shape, 3))
    found[..., 0], found[..., 1] = level * np.cos(lon), level * np.sin(lon)
    found[..., 2] = np.sin(lat)
    return found


def coordinates(vector: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Latitude and longitude of Cartesian directions of any length."""
    x, y, z = np.moveaxis(vector, -1, 0)
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def wrap_longitude(longitude_deg: ArrayLike) -> FloatArray:
    """The same longitudes, from -180 up to 180."""
    return (np.asarray(longitude_deg, float) + 180) % 360 - 180


def distance_azimuth(
    lat_deg: ArrayLike, lon_deg: ArrayLike, to_lat_deg: ArrayLike, to_lon_deg: ArrayLike
) -> tuple[FloatArray, FloatArray]:
    """Arc between two points, and the azimuth of the second as seen from the first."""
    lat, to_lat = np.radians(lat_deg), np.radians(to_lat_deg)
    step = np.radians(to_lon_deg) - np.radians(lon_deg)
    cos, sin, to_cos, to_sin = np.cos(lat), np.sin(lat), np.cos(to_lat), np.sin(to_lat)
    east, turned = to_cos * np.sin(step), np.cos(step)
    north = cos * to_sin - sin * to_cos * turned
    up = sin * to_sin + cos * to_cos * turned
    distance = np.arctan2(np.hypot(east, north), up)
    return np.degrees(distance), np.degrees(np.arctan2(east, north)) % 360


def destination(
    lat_deg: ArrayLike, lon_deg: ArrayLike, distance_deg: ArrayLike, azimuth_deg: ArrayLike
) -> tuple[FloatArray, FloatArray]:
    """Where a great circle leads after `distance_deg`, which may pass the antipode."""
    lat, distance, azimuth = np.radians(lat_deg), np.radians(distance_deg), np.radians(azimuth_deg)
    north = np.sin(distance) * np.cos(azimuth)
    x = np.cos(lat) * np.cos(distance) - np.sin(lat) * north
    y = np.sin(distance) * np.sin(azimuth)
    z = np.sin(lat) * np.cos(distance) + np.cos(lat) * north
    longitude_deg = wrap_longitude(np.asarray(lon_deg) + np.degrees(np.arctan2(y, x)))
    return np.degrees(np.arctan2(z, np.hypot(x, y))), longitude_deg


def even_points(count: int) -> tuple[FloatArray, FloatArray]:
    """A Fibonacci lattice: latitudes and longitudes that each stand for the same area."""
    index = np.arange(count) + 0.5
    latitude_deg = np.degrees(np.arcsin(2 * index / count - 1))
    return latitude_deg, wrap_longitude(index * 180 * (3 - np.sqrt(5)))


def interpolate_track(
    time_s: ArrayLike, known_s: FloatArray, latitude_deg: FloatArray, longitude_deg: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Positions between the fixes of a track, also across the date line. Its ends are held."""
    time = np.asarray(time_s, float)
    columns = (np.asarray(own, float) for own in (known_s, latitude_deg, longitude_deg))
    latitude, longitude = _between_fixes(time.flatten(), *columns).reshape(2, *time.shape)
    return latitude, longitude


@ordered_kernel
def _between_fixes(
    time_s: FloatArray, known_s: FloatArray, latitude_deg: FloatArray, longitude_deg: FloatArray
) -> FloatArray:
    places = np.empty((2, time_s.size))
    for i in range(time_s.size):
        after = min(np.searchsorted(known_s, time_s[i], side="right"), known_s.size - 1)
        before, x, y, z = max(after - 1, 0), 0.0, 0.0, 0.0
        share = (time_s[i] - known_s[before]) / max(known_s[after] - known_s[before], 1e-9)
        share = 0.0 if share < 0 else 1.0 if share > 1 else share
        for fix, weight in ((before, 1 - share), (after, share)):
            lat, lon = np.radians(latitude_deg[fix]), np.radians(longitude_deg[fix])
            level = weight * np.cos(lat)
            x, y, z = x + level * np.cos(lon), y + level * np.sin(lon), z + weight * np.sin(lat)
        places[0, i] = np.degrees(np.arctan2(z, np.hypot(x, y)))
        places[1, i] = np.degrees(np.arctan2(y, x))
    return places
