from dataclasses import replace

import pytest
from report.report_cases import PAGE_ONLY, Page

from beb_scenarios.report.write import write_reports


@pytest.fixture
def page_of(tmp_path):
    def make(result, **summary):
        write_reports(replace(result, summary=result.summary | summary), tmp_path, PAGE_ONLY)
        return Page(tmp_path / "report.html")

    return make
