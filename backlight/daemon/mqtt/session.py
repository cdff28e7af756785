"""The connection to an MQTT broker. paho keeps it up, on a thread of its own."""

import asyncio
import contextlib
import math
import os
import time
from collections.abc import AsyncIterator
from typing import Any

import msgspec
from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from backlight.daemon.change_notifier import ChangeNotifier
from backlight.daemon.core import Daemon
from backlight.daemon.http.replies import Refusal, read_json
from backlight.daemon.mqtt import home_assistant
from backlight.daemon.options import PASSWORD_VARIABLE, Broker
from backlight.daemon.rate_limit import TokenBucket
from boards.errors import InputError

_KEEP_ALIVE_S = 20
_LONGEST_RETRY_S = 10
_MAX_PACKET_BYTES = 1 << 20
"""The broker drops anything larger, so it is never held in memory here."""
_MAX_IN_FLIGHT = 65_535
"""MQTT's largest. With fewer, a broker queues a burst of commands and drops the latest ones."""
_SUBSCRIPTION = SubscribeOptions(qos=1, retainAsPublished=True)
"""Otherwise the broker clears the retain flag of a command that is sent while we are connected."""
_BETWEEN_STATES_S, _BETWEEN_READINGS_S = 0.05, 5.0


class _Session:
    def __init__(self, daemon: Daemon, broker: Broker) -> None:
        self._daemon, self._broker, self._base = daemon, broker, f"backlight/{broker.name}"
        self._presets: tuple[str, ...] = ()
        self._lowest = daemon.snapshot().lowest_level
        self._readings, self._read_s = b"", -math.inf
        self._refusals = TokenBucket(10, 50)
        self._sent: dict[str, bytes] = {}
        self._cause: str | None = None
        self._events = asyncio.get_running_loop()
        self._client = client = Client(
            CallbackAPIVersion.VERSION2,
            f"backlight-{broker.name}",
            protocol=MQTTProtocolVersion.MQTTv5,
        )
        if broker.user:
            client.username_pw_set(broker.user, os.environ.get(PASSWORD_VARIABLE))
        if broker.tls:
            client.tls_set()
        client.will_set(f"{self._base}/availability", "offline", qos=1, retain=True)
        client.reconnect_delay_set(1, _LONGEST_RETRY_S)
        client.on_connect, client.on_message = self._connected, self._hear
        client.on_connect_fail = client.on_disconnect = self._lost

    def open(self) -> None:
        limits = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        limits.MaximumPacketSize, limits.ReceiveMaximum = _MAX_PACKET_BYTES, _MAX_IN_FLIGHT
        host, port = self._broker.address
        self._client.connect_async(host, port, _KEEP_ALIVE_S, clean_start=True, properties=limits)
        self._client.loop_start()

    def close(self) -> None:
        client = self._client
        client.on_connect = client.on_connect_fail = client.on_disconnect = None
        # A broker sends the last will only if the connection breaks.
        with contextlib.suppress(RuntimeError):
            client.publish(f"{self._base}/availability", "offline", retain=True).wait_for_publish(1)
        client.disconnect()

    async def follow(self, news: ChangeNotifier) -> None:
        count = news.count
        while True:
            count = await news.after(count, timeout_s=1.0)  # A stalled loop sends no news.
            self._publish()
            await asyncio.sleep(_BETWEEN_STATES_S)

    def _publish(self, afresh: bool = False) -> None:
        status, gamut = self._daemon.snapshot(), self._daemon.gamut
        if self._client.is_connected() and (afresh or status.presets != self._presets):
            self._presets, board = status.presets, self._daemon.board
            entities = home_assistant.discovery(
                board, gamut, self._broker.name, self._base, status.presets
            )
            for topic, entity in entities.items():
                payload = msgspec.json.encode(entity) if entity else b""  # That deletes it.
                self._client.publish(topic, payload, retain=True)
        if time.monotonic() - self._read_s >= _BETWEEN_READINGS_S:
            self._readings = msgspec.json.encode(home_assistant.readings_of(status))
            self._read_s = time.monotonic()
        self._lowest = status.lowest_level
        state = home_assistant.state_of(status, gamut, self._broker.perceptual)
        messages = {
            "state": msgspec.json.encode(state),
            "readings": self._readings,
            "fault": ", ".join(status.faults).encode()[:255] or b"none",
            "auto": b"ON" if status.auto else b"OFF",
            "problem": b"ON" if status.faults else b"OFF",
            "availability": b"online",
        }
        for topic, payload in messages.items():
            if self._client.is_connected() and (afresh or payload != self._sent.get(topic)):
                self._client.publish(f"{self._base}/{topic}", payload, retain=True)
        self._sent = messages

    def _connected(self, client: Client, _: Any, __: Any, reason: ReasonCode, ___: Any) -> None:
        self._cause = str(reason) if reason.is_failure else None
        if self._cause is None:
            self._daemon.warn("mqtt-lost", None)
            # A broker that has restarted may have forgotten everything.
            client.subscribe(f"{self._base}/set", options=_SUBSCRIPTION)
            self._events.call_soon_threadsafe(self._publish, True)

    def _lost(self, *_: Any) -> None:
        self._daemon.warn("mqtt-lost", f"{self._broker.address}: {self._cause or 'no connection'}")

    def _hear(self, client: Client, _: Any, message: MQTTMessage) -> None:
        if message.retain and not message.payload:
            return  # This is how a retained message is deleted.
        try:
            if message.retain:
                raise InputError(
                    "A retained command would come back at every start. Send it without retain."
                )
            change = home_assistant.change_of(
                read_json(message.payload),
                self._daemon.setting,
                self._broker.perceptual,
                self._lowest,
                self._presets,
            )
            self._daemon.change(change, "mqtt", coalesce=True)
        except InputError as error:
            if self._refusals.take():
                client.publish(f"{self._base}/error", msgspec.json.encode(Refusal(str(error))))


@contextlib.asynccontextmanager
async def serve_mqtt(daemon: Daemon, news: ChangeNotifier, broker: Broker) -> AsyncIterator[None]:
    session = _Session(daemon, broker)
    session.open()
    following = asyncio.create_task(session.follow(news))
    try:
        yield
    finally:
        following.cancel()
        session.close()
