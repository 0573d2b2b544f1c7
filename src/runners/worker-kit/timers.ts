// Finds the timers that are still to fire. Node has no public way to ask, so this reads their private fields.

export type Timer = NodeJS.Timeout & {
  _destroyed?: boolean;
  _repeat?: number | null;
  _idleStart?: number;
  _idleTimeout?: number;
};

/** A longer timer is taken for a leak, not for work to come. */
const LONGEST_WAIT_MS = 120_000;

const { setTimeout, clearTimeout } = globalThis;

/** Whether a timer keeps the process alive, and will stop doing so by itself. */
export function isDueSoon(timer: Timer): boolean {
  return (
    timer.hasRef() && !timer._destroyed && !timer._repeat && (timer._idleTimeout ?? 0) <= LONGEST_WAIT_MS
  );
}

/** How long until every timeout that is due soon has fired. It searches the heap, so it is for rare use. */
export async function lastTimeoutDueMs(): Promise<number | undefined> {
  const sample = setTimeout(() => undefined, 1) as Timer;
  const nowMs = sample._idleStart ?? 0;
  clearTimeout(sample);
  const timers = (await objectsLike(sample)).filter(isDueSoon);
  if (timers.length === 0) return undefined;
  return timers.reduce(
    (last, { _idleStart = 0, _idleTimeout = 0 }) => Math.max(last, _idleStart + _idleTimeout - nowMs),
    0,
  );
}

async function objectsLike<T extends object>(sample: T): Promise<T[]> {
  const { Session } = await import('node:inspector/promises');
  const session = new Session();
  const box = { prototype: Object.getPrototypeOf(sample) as object, found: [] as T[] };
  const path = 'globalThis[Symbol.for("gorgon.timers")]';
  Reflect.set(globalThis, Symbol.for('gorgon.timers'), box);
  session.connect();
  try {
    const { result } = await session.post('Runtime.evaluate', { expression: `${path}.prototype` });
    const { objects } = await session.post('Runtime.queryObjects', {
      prototypeObjectId: result.objectId ?? '',
    });
    const functionDeclaration = `function () { ${path}.found = this; }`;
    await session.post('Runtime.callFunctionOn', { objectId: objects.objectId, functionDeclaration });
    return box.found;
  } finally {
    session.disconnect();
    Reflect.deleteProperty(globalThis, Symbol.for('gorgon.timers'));
  }
}
