// The way to the daemon: frames come down a WebSocket, and changes go up as PUT requests.

const SILENCE_MS = 3000;
const RETRY_MS = 1000;
const BETWEEN_PUTS_MS = 40;
const TOKEN_KEY = "backlight-token";

const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const hex = (text) =>
  Array.from(new TextEncoder().encode(text), (byte) => byte.toString(16).padStart(2, "0")).join("");

let token = "";
try {
  token = localStorage.getItem(TOKEN_KEY) ?? "";
} catch {
  // Storage is switched off, so the token is asked for on every visit.
}

/** Every tab reads what is stored, so only a token that the daemon has taken goes there. */
function keep() {
  try {
    localStorage.setItem(TOKEN_KEY, token);
  } catch {
    // As above.
  }
}

function request(route, options = {}) {
  const headers = { "Content-Type": "application/json" };
  // Anything else cannot be sent in a header, and so cannot be the token.
  if (/^[ -~]+$/.test(token)) headers.Authorization = `Bearer ${token}`;
  return fetch(`api/v1/${route}`, { ...options, headers, signal: AbortSignal.timeout(SILENCE_MS) });
}

/** Settles when the stream closes or falls silent. A pulled cable closes nothing. */
function stream(onMessage) {
  const url = new URL("api/v1/stream", location.href);
  url.protocol = url.protocol.replace("http", "ws");
  const socket = new WebSocket(url, token ? ["backlight", `bearer.${hex(token)}`] : ["backlight"]);
  return new Promise((resolve) => {
    const end = () => {
      clearTimeout(watchdog);
      socket.onmessage = socket.onclose = null;
      socket.close();
      resolve();
    };
    let watchdog = setTimeout(end, SILENCE_MS);
    socket.onclose = end;
    socket.onmessage = ({ data }) => {
      clearTimeout(watchdog);
      watchdog = setTimeout(end, SILENCE_MS);
      onMessage(JSON.parse(data));
    };
  });
}

/** Follow the stream for ever. `askToken(refused)` promises what the user types. */
export async function follow({ onMessage, onLost, askToken }) {
  for (let entered = false; ; ) {
    // A browser never says why a WebSocket was refused, so a plain request goes first.
    const answer = await request("status").catch(() => null);
    if (answer?.status === 401) {
      token = await askToken(token !== "");
      entered = true;
      continue;
    }
    if (answer?.ok) {
      if (entered) keep();
      entered = false;
      await stream(onMessage);
    }
    onLost();
    await pause(RETRY_MS);
  }
}

/** A route's JSON, or null if it cannot be had. */
export const read = (route) =>
  request(route)
    .then((answer) => (answer.ok ? answer.json() : null))
    .catch(() => null);

/** One request that changes something. It promises whether that was done. */
export async function ask(method, route, onAnswer, body) {
  try {
    const answer = await request(route, { method, body });
    onAnswer(answer.ok ? "" : (await answer.json()).error);
    return answer.ok;
  } catch {
    onAnswer("The daemon did not answer, so that change may not have been made.");
    return false;
  }
}

/**
 * A function that PUTs changes to a route, one request at a time and in order. Changes that come
 * meanwhile are merged, so a dragged slider builds no queue. `onAnswer` gets any refusal, or "".
 */
export function sender(route, onAnswer) {
  let waiting = null;
  let busy = false;
  return async (change) => {
    // A preset replaces what was waiting, which would otherwise be laid over it.
    waiting = { ...(change.preset ? null : waiting), ...change };
    if (busy) return;
    busy = true;
    while (waiting) {
      const body = JSON.stringify(waiting);
      waiting = null;
      await ask("PUT", route, onAnswer, body);
      await pause(BETWEEN_PUTS_MS);
    }
    busy = false;
  };
}
