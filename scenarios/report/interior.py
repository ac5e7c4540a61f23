"""The interior as one station finds it: the sections, and the report of users' own data."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from ...invert import summarize
from .figures import orbits, structure
from .page import Section, counted, describe_sampling, render


def sounding_report(result: xr.DataTree, about: Mapping[str, Any]) -> str:
    summary = summarize(result)
    if "fit" in result:
        section = ray_section(result)
    else:
        section = dispersion_section(
            result, result["diagram"].to_dataset(), result["profile"].to_dataset()
        )
    answer = [reach(summary["improved_to_km"], summary["quakes"])]
    cautions = (
        [] if summary["converged"] else ["The inversion did not converge, so its bands are rough."]
    )
    title = f"The interior of {result.attrs['planet']} from one station"
    return render(title, answer, {}, cautions, [section], about)


def reach(improved_to_km: float, quakes: int) -> str:
    if not improved_to_km:
        return f"With {counted(quakes, 'quake')}, vs is known little better than before."
    return f"With {counted(quakes, 'quake')}, vs is resolved down to {improved_to_km:,.0f} km."


def dispersion_section(result: xr.DataTree, diagram: xr.Dataset, bands: xr.Dataset) -> Section:
    figures = [
        (orbits.dispersion_diagram(diagram), "Group velocity from the time between R1 and R3."),
        (structure.vs_profile(bands), "Bézier profiles of vs, before and after."),
    ]
    text = (
        f"The diagram sums {counted(result.attrs['quakes'], 'quake')}. A depth counts as resolved "
        "where the 90% band is under 0.7 of the prior's. "
    )
    return Section("The mantle, from dispersion", text + describe_sampling(result.attrs), figures)


def ray_section(result: xr.DataTree) -> Section:
    bands, fit, about = result["profile"].to_dataset(), result["fit"].to_dataset(), result.attrs
    text = (
        f"Damped least squares with the {about['method']} parameterization fitted "
        f"{counted(fit.sizes['pick'], 'time')} of {counted(about['quakes'], 'quake')} "
        f"{'in' if about['converged'] else 'and did not settle in'} "
        f"{counted(about['iterations'], 'step')}. The rays reach {bands.attrs['deepest_km']:,.0f} "
        "km, and the profile below that is not measured."
    )
    caption = "Residuals with their standard errors, and the profiles."
    return Section(
        "The mantle, from P and S", text, [(structure.ray_profiles(bands, fit), caption)]
    )
