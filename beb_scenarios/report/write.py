"""Writes the files of a run that are for people: the page, the map and the workbook."""

from pathlib import Path

from beb_scenarios.config.schema import ReportConfig
from beb_scenarios.inputs.files import atomic, write_text
from beb_scenarios.results.types import Result
from beb_scenarios.units import Display, shown_in


def write_reports(result: Result, folder: Path, report_config: ReportConfig) -> None:
    """Each file appears whole or not at all. A library is imported only if its file is asked for."""
    with shown_in(Display.of(result.summary)):
        _write_reports(result, folder, report_config)


def _write_reports(result: Result, folder: Path, report_config: ReportConfig) -> None:
    if report_config.html or report_config.png:
        from beb_scenarios.report.map.scene import scene_of

        scene = scene_of(result, report_config)
    if report_config.html:
        from beb_scenarios.report.plan.page import report_page

        write_text(folder / "report.html", report_page(result, scene))
    if report_config.png:
        from beb_scenarios.report.map.picture import write_picture

        with atomic(folder / "map.png") as partial:
            write_picture(result, scene, partial)
    if report_config.workbook:
        from beb_scenarios.report.plan.workbook import write_workbook

        with atomic(folder / "plan.xlsx") as partial:
            write_workbook(result, partial)
    if report_config.workbook and len(result.tables.get("site_load", ())):
        from beb_scenarios.report.plan.service_request import write_service_request

        with atomic(folder / "service_request.xlsx") as partial:
            write_service_request(result, partial)
