"""The HTTP API."""

import asyncio
import contextlib
import functools
from typing import Any

from aiohttp import web
from aiohttp.typedefs import Handler

from backlight.daemon.change_notifier import CHANGES, ChangeNotifier
from backlight.daemon.core import BusyError, Daemon
from backlight.daemon.http import auth, metrics
from backlight.daemon.http.openapi import describe, documented
from backlight.daemon.http.replies import MAX_BODY_BYTES, read_body, reply
from backlight.daemon.rate_limit import TokenBucket
from backlight.daemon.setting import Change
from backlight.daemon.snapshot import Snapshot
from backlight.daemon.state.ageing import SavedAgeing
from backlight.daemon.state.presets import Preset

_ANSWER_WITHIN_S = 0.25
_PRESET = r"/api/v1/presets/{name:[\s\S]*}"
"""Any name reaches the handler, which can say what is wrong with it."""


def make_app(daemon: Daemon, news: ChangeNotifier, token: str | None) -> web.Application:
    @web.middleware
    async def give_way(request: web.Request, handler: Handler) -> web.StreamResponse:
        daemon.give_way()  # One round of the server's work may hold many requests.
        return await handler(request)

    middlewares = [give_way, auth.refusals, auth.admission(token)]
    app = web.Application(middlewares=middlewares, client_max_size=MAX_BODY_BYTES)
    app[CHANGES] = news
    app.on_response_prepare.append(auth.add_safe_headers)
    saves = TokenBucket(1, 100)  # Each is a write to an SD card.
    description = functools.cache(lambda: describe(app, token is not None))

    @documented("Read the status", gives=Snapshot)
    async def get_status(_: web.Request) -> web.Response:
        return reply(daemon.snapshot())

    @documented("Change the light, and read the status", takes=Change, gives=Snapshot)
    async def put_light(request: web.Request) -> web.Response:
        daemon.change(await read_body(request), "http")
        # The answer should show the change at work. If the loop has stalled, it shows that.
        with contextlib.suppress(TimeoutError, BusyError):
            async with asyncio.timeout(_ANSWER_WITHIN_S):
                await asyncio.wrap_future(daemon.call(lambda: None))
        return reply(daemon.snapshot())

    @documented("Read the last 24 hours, as columns", gives=dict[str, list[float | None]])
    async def get_history(_: web.Request) -> web.Response:
        return reply(daemon.history.columns())

    @documented("Read each group's ageing, day by day", gives=SavedAgeing)
    async def get_ageing(_: web.Request) -> web.Response:
        return reply(daemon.ageing.saved)

    @documented("Read the presets", gives=dict[str, Preset])
    async def get_presets(_: web.Request) -> web.Response:
        return reply(daemon.presets.by_name)

    @documented("Save the present light as a preset, and read the status", gives=Snapshot)
    async def put_preset(request: web.Request) -> web.Response:
        if not saves.take():
            raise BusyError("Too many presets have been saved. Wait a few seconds.")
        name = request.match_info["name"]
        await asyncio.to_thread(daemon.presets.save, name, daemon.seen_setting)
        return reply(daemon.snapshot())

    @documented("Delete a preset, and read the status", gives=Snapshot)
    async def delete_preset(request: web.Request) -> web.Response:
        await asyncio.to_thread(daemon.presets.delete, request.match_info["name"])
        return reply(daemon.snapshot())

    @documented("Read this description", gives=dict[str, Any])
    async def get_description(_: web.Request) -> web.Response:
        return reply(description())

    @documented("Read the status as Prometheus metrics", media="text/plain")
    async def get_metrics(_: web.Request) -> web.Response:
        body = metrics.exposition(daemon.snapshot())
        return web.Response(body=body, headers={"Content-Type": metrics.MEDIA})

    app.router.add_get("/api/v1/status", get_status)
    app.router.add_put("/api/v1/light", put_light)
    app.router.add_get("/api/v1/history", get_history)
    app.router.add_get("/api/v1/ageing", get_ageing)
    app.router.add_get("/api/v1/presets", get_presets)
    app.router.add_put(_PRESET, put_preset)
    app.router.add_delete(_PRESET, delete_preset)
    app.router.add_get("/api/v1/openapi.json", get_description)
    app.router.add_get("/metrics", get_metrics)
    return app
