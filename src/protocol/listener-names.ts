// Listeners on different machines may have one name. Whoever hears of both tells them apart by their ids.

/** Such as `box-3f2a`. `gorgon ping` and a run show a listener with the same ending. */
function withId(name: string, id: string, isTaken: (name: string) => boolean): string {
  for (let length = 4; ; length++) {
    const longer = `${name}-${id.padEnd(length, '0').slice(0, length)}`;
    if (!isTaken(longer)) return longer;
  }
}

/** For a list of answers. All who share a name get an ending, since none of them came first. */
export function withDistinctNames<Listener extends { id: string; name: string }>(
  all: Listener[],
): Listener[] {
  const taken = new Set(all.map(({ name }) => name));
  return all.map((listener) => {
    if (!all.some((other) => other !== listener && other.name === listener.name)) return listener;
    const name = withId(listener.name, listener.id, (longer) => taken.has(longer));
    taken.add(name);
    return { ...listener, name };
  });
}

/** Each listener has this tag beside those of its config. */
export const tagOfListener = (name: string): string => `listener:${name}`;

/** Follows "No listener" in a message. */
export function wantedBy(tags: string[]): string {
  const prefix = tagOfListener('');
  const named = tags.find((tag) => tag.startsWith(prefix));
  if (named) return `named ${named.slice(prefix.length)} `;
  return tags.length > 0 ? `with the tags ${tags.join(', ')} ` : '';
}

/** By id. A process has one run at a time, and a listener keeps its name through all of that run's jobs. */
const namesInRun = new Map<string, string>();

/** For the start of a run. A listener that has restarted since the last has a new id, and its old name. */
export function forgetNames(): void {
  namesInRun.clear();
}

/** The name that this run knows a listener by. The first to claim a name keeps it. */
export function nameInRun({ listener: id, name }: { listener: string; name: string }): string {
  const isTaken = (wanted: string): boolean => [...namesInRun.values()].includes(wanted);
  const own = namesInRun.get(id) ?? (isTaken(name) ? withId(name, id, isTaken) : name);
  namesInRun.set(id, own);
  return own;
}
