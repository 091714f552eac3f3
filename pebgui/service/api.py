"""The public routes: the depot's status, telemetry from other systems, and the yard board."""

import asyncio
import time
from datetime import UTC, datetime
from typing import Annotated, Any, Self

from fastapi import Depends, FastAPI, HTTPException, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, JSONResponse
from fastapi.security import HTTPBearer
from pydantic import AwareDatetime, BaseModel, Field, StrictBool, model_validator

from pebgui.domain.actions import Telemetry
from pebgui.domain.desk import RunningDepot, Scene
from pebgui.domain.errors import InputError, NotSaved
from pebgui.domain.model import Model
from pebgui.service import board
from pebgui.service.status import ApiBus, ApiStatus, api_bus, api_status

BATCH_S = 0.1
"""Reports are handed to control together this often, so that a fleet's do not cost a cycle each."""
ANSWER_WITHIN_S = 8.0
"""Less than a client is given before it counts as stuck."""

Instant = Annotated[
    AwareDatetime, Field(gt=datetime(2000, 1, 1, tzinfo=UTC), lt=datetime(2200, 1, 1, tzinfo=UTC))
]


class TelemetryReport(Model):
    """What is known of a bus. A key that is left out or null says nothing."""

    soc: float | None = Field(None, ge=0, le=1, strict=True, description="0.55 is 55%.")
    in_depot: StrictBool | None = None
    expected_arrival: Instant | None = Field(None, description="When it will be back.")
    at: Instant | None = Field(None, description="When this was so. Default: now.")

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if (self.soc, self.in_depot, self.expected_arrival) == (None, None, None):
            raise ValueError("give at least one of soc, in_depot and expected_arrival")
        return self


class ApiRefusal(BaseModel):
    detail: str


def _refusals(**meanings: str) -> dict[int | str, dict[str, Any]]:
    return {int(code[1:]): {"model": ApiRefusal, "description": d} for code, d in meanings.items()}


async def _bad_input(request: Request, error: RequestValidationError) -> JSONResponse:
    """One sentence, without the input: FastAPI's own answer fails on one that holds NaN."""
    fault = error.errors()[0]
    key = ".".join(part for part in fault["loc"][1:] if isinstance(part, str))
    cause = fault["msg"].removeprefix("Value error, ")
    if not key and fault["type"] != "value_error":
        cause = "send a JSON object, with Content-Type: application/json"
    return JSONResponse({"detail": f"{key}: {cause}" if key else cause}, 422)


def public_routes(depot: RunningDepot) -> FastAPI:
    """They check no token themselves: put them behind a `TokenGate`."""
    app = FastAPI(
        title="pebgui",
        version="1",
        summary="The state of an electric-bus depot, and what other systems know of its buses.",
        openapi_url="/api/v1/openapi.json",
        docs_url=None,
        redoc_url=None,
        dependencies=[Depends(HTTPBearer(auto_error=False))],
        exception_handlers={RequestValidationError: _bad_input},
        responses=_refusals(
            _401="The token is missing or wrong.",
            _403="The token may not do this.",
            _429="Too many requests.",
            _503="Control is starting or stalled, or cannot write its file. Try again.",
        ),
    )

    def scene() -> Scene:
        if (newest := depot.scene()) is None:
            raise HTTPException(503, "Control is still starting.")
        return newest

    @app.get("/api/v1/status", operation_id="status")
    async def status() -> ApiStatus:
        """The depot as the last control cycle saw it."""
        return api_status(scene(), depot.cycle_age_s())

    @app.post(
        "/api/v1/buses/{id:path}/telemetry",
        operation_id="telemetry",
        responses=_refusals(_404="No such bus.", _413="Too large.", _422="Bad input."),
    )
    async def telemetry(id: str, report: TelemetryReport) -> ApiBus:
        """Answers with the bus, once control has taken the report. The plan follows."""
        _bus(scene(), id)
        fields = {k: v.astimezone(UTC) if isinstance(v, datetime) else v for k, v in report}
        await asyncio.sleep(-time.monotonic() % BATCH_S)
        await _act(depot, Telemetry(id, **fields, by="API"))  # type: ignore[arg-type]
        return _bus(scene(), id)

    @app.get(board.PATH, operation_id="board", response_class=HTMLResponse)
    async def yard_board() -> HTMLResponse:
        """A page for the yard. The board's own token may be given as `?token=`."""
        return HTMLResponse(board.page(scene(), depot.cycle_age_s()), headers=board.HEADERS)

    return app


def _bus(scene: Scene, id: str) -> ApiBus:
    for bus in scene.snapshot.buses:
        if bus.id == id:
            return api_bus(bus)
    raise HTTPException(404, f"There is no bus {id}.")


async def _act(depot: RunningDepot, action: Telemetry) -> None:
    try:
        await asyncio.wait_for(asyncio.wrap_future(depot.act(action)), ANSWER_WITHIN_S)
    except InputError as error:
        raise HTTPException(422, str(error)) from None
    except NotSaved:
        raise HTTPException(
            503, "It is in force, but the depot's file cannot be written."
        ) from None
    except TimeoutError:
        raise HTTPException(503, "Control does not answer.") from None
