"""Where MISO differs. An upload is compared and answered, and nothing of it is kept."""

from decimal import Decimal
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Query

from shadowsettle.dashboard.parameters import LoadedContext, OwnerQuery, RunName
from shadowsettle.dashboard.uploads.admission import Admission
from shadowsettle.dashboard.uploads.answer import Reconciled
from shadowsettle.dashboard.uploads.bounded_process import run_apart
from shadowsettle.dashboard.uploads.comparison import XLSX, Format, Upload, compare
from shadowsettle.readers.choices import Choices, DateOrder, DecimalMark
from shadowsettle.schemas.fields import Day, Name

UNPACKED_BYTES = 128 * 2**20
MOST_VALUES = 500_000
_FILE = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
router = APIRouter(tags=["statements"])


@router.post(
    "/reconciliation",
    response_model=Reconciled,
    responses={200: {"content": {"text/csv": {}, XLSX: {}}}},
    openapi_extra={"requestBody": {"required": True, "content": _FILE}},
)
async def reconciliation(
    context: LoadedContext,
    name: Annotated[Name, Query(description="The file's name, for messages.")] = "statement",
    day: Annotated[Day | None, Query(description="For a table that names no day.")] = None,
    ao: OwnerQuery = None,
    run: Annotated[RunName | None, Query(description="By default, the statement's.")] = None,
    tolerance: Annotated[str, Query(pattern=r"^[0-9]{1,15}(\.[0-9]{1,9})?$")] = "0",
    dates: DateOrder | None = None,
    decimal: DecimalMark | None = None,
    kind: Annotated[Format, Query(alias="format")] = "json",
) -> Any:
    """Compare the statement in the body with our run. `xlsx` gives the dispute workbook."""
    context.owners(ao)

    admission: Admission = context.request.app.state.uploads
    async with admission.admitted(context) as data:
        upload = Upload(
            name=name,
            data=data,
            unpacked_bytes=UNPACKED_BYTES,
            choices=Choices(dates, decimal, most_statement_values=MOST_VALUES),
            day=day,
            ao=ao,
            run=run,
            tolerance=Decimal(tolerance),
            kind=kind,
            is_limited=context.viewer.is_limited,
        )
        return await run_apart(partial(compare, upload), context)
