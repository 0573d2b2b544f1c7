import { createHash } from 'node:crypto';

/** As `Math.random`, but the same for one seed. */
export function randomFrom(seed) {
  let count = 0;
  return () => createHash('sha256').update(`${seed} ${count++}`).digest().readUInt32BE() / 2 ** 32;
}

/** The seeds of TEST_SEEDS, which is a count or a range such as 17-17. Without it, 1 to `count` and those `kept`. */
export function seedsOf(count, kept = []) {
  const [last, first = 1] = (process.env.TEST_SEEDS ?? String(count)).split('-').map(Number).toReversed();
  const range = Array.from({ length: last - first + 1 }, (_, index) => first + index);
  return process.env.TEST_SEEDS ? range : [...range, ...kept];
}
