type AnyFunction = (this: unknown, ...args: unknown[]) => unknown;

const { apply } = Reflect;
let isObserving = false;

/** Runs the observer's own code, whose calls are not observed, and whose errors must not reach a test. */
export function observing(action: () => void, onError: () => void): void {
  if (isObserving) return;
  isObserving = true;
  try {
    action();
  } catch {
    onError();
  } finally {
    isObserving = false;
  }
}

/** Replaces a method, if it is there. The new one keeps its name, length and properties. */
export function wrap(
  holder: object,
  name: string,
  around: (call: () => unknown, args: unknown[], self: unknown) => unknown,
): void {
  const original: unknown = Reflect.get(holder, name);
  if (typeof original !== 'function') return;
  const wrapped: AnyFunction = function (...args) {
    return around(() => apply(original, this, args), args, this);
  };
  const { prototype: _prototype, ...properties } = Object.getOwnPropertyDescriptors(original);
  Reflect.set(holder, name, Object.defineProperties(wrapped, properties as PropertyDescriptorMap));
}
