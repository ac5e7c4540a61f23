"""The ground and the air together."""

import numpy as np
import pytest
from scipy import signal

from quakesonde.formats import load_planet
from quakesonde.planets import InputError, dispersion
from quakesonde.planets.fault import turned
from quakesonde.planets.waves.coupled import LEAD_S, coupled_waves
from quakesonde.sim import synthesize

TENSOR = np.array([1e18, -0.3e18, -0.7e18, 0.2e18, -0.3e18, 0.4e18])


@pytest.fixture(scope="module", params=["earth", "venus"])
def isothermal(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("air") / "still.csv"
    kelvin = {"earth": 250, "venus": 500}[request.param]
    path.write_text(f"altitude_km,temperature_k,u,v\n0,{kelvin},0,0\n60,{kelvin},0,0\n")
    return load_planet(request.param, atmosphere=path)


def in_band(samples, rate_hz, periods_s):
    sections = signal.butter(4, 1 / np.array(periods_s), "bandpass", fs=rate_hz, output="sos")
    return signal.sosfiltfilt(sections, samples)


def misfit(ours, expected):
    return np.linalg.norm(ours - expected) / np.linalg.norm(expected)


@pytest.mark.parametrize("altitude_km", [0, 30])
def test_a_rayleigh_wave_raises_the_closed_form_of_an_isothermal_atmosphere(
    isothermal, altitude_km
):
    where = np.array([900.0]), (0, 0), altitude_km
    (pressure,), (uplift,) = coupled_waves(
        isothermal, 15, turned(TENSOR, 0)[None], *where, 700, 0.25, 0.06
    )
    air = isothermal.atmosphere
    speed, density = air.sound_speed(0.0), air.density(0.0)
    omega, height_m = 2 * np.pi * np.fft.rfftfreq(4 * uplift.size, 4), air.scale_height_m(0.0)
    # The wave goes as exp(z / 2H - i k z), and a parcel feels -ρ c² times its stretching.
    along = omega / (1e3 * dispersion(isothermal.interior, [30])["phase_km_s"].item())
    k = -1j * np.sqrt(0j + (0.5 / height_m) ** 2 + along**2 - (omega / speed) ** 2)
    gain = density * speed**2 * (1j * k - 0.5 / height_m)
    gain *= np.exp(-1e3 * altitude_km * (0.5 / height_m + 1j * k))
    ours, uplift = in_band([pressure, uplift], 0.25, (50, 22))
    expected = np.fft.irfft(np.fft.rfft(uplift, 4 * uplift.size) * gain)[: uplift.size]
    print(f"{isothermal.name} at {altitude_km} km: misfit {misfit(ours, expected):.1%}")
    # The form leaves out buoyancy, and gives every period one phase velocity.
    assert misfit(ours, expected) < 0.03
    if not altitude_km:
        velocity = np.fft.irfft(np.fft.rfft(uplift, 4 * uplift.size) * 1j * omega)[: uplift.size]
        assert ours.std() == pytest.approx(density * speed * velocity.std(), rel=0.02)


@pytest.mark.parametrize("name", ["earth", "mars", "venus"])
def test_the_ground_moves_as_the_modes_say(name):
    planet = load_planet(name)
    source = {"depth_km": 12, "moment_tensor_nm": TENSOR, "azimuth_deg": 70, "step": True}
    source |= {"distance_deg": 800 / planet.km_per_deg, "duration_s": 700, "rate_hz": 0.25}
    ours, modes = (
        in_band(synthesize(planet, waves=waves, **source)[0].data, 0.25, (60, 18))
        for waves in ("coupled", "all")
    )
    correlation, size = np.corrcoef(ours, modes)[0, 1], ours.std() / modes.std()
    print(f"{name}: correlation {correlation:.3f}, size {size:.3f}")
    # The modes are in their far-field form, here at four to fourteen wavelengths.
    assert correlation > 0.99 and size == pytest.approx(1, abs=0.03)


def test_what_is_beyond_reach_is_refused(earth):
    with pytest.raises(InputError, match="reach 2000 km"):
        coupled_waves(earth, 10, np.eye(3)[None], np.array([5000.0]), (0, 0), 0, LEAD_S, 0.25)
