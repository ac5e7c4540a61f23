"""Reports: each is one HTML page that needs nothing else."""

from .assumptions import assumptions, cautions
from .figures.orbits import orbit_record
from .figures.records import picked_record
from .figures.sound import joint_regions, ray_diagram
from .figures.structure import planet_profiles
from .figures.style import BLACK, BLUE, GREY, ORANGE, RED, drawn, panels, shared_legend
from .interior import sounding_report
from .inversion import analysis_report, inversion_report
from .mission import mission_report, report_ahead
from .page import Section, counted, number, render
from .reach import reach_section
from .sound import rupture_report
