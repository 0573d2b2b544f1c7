// A seed becomes a job of known outcome, and the faults that strike it.
import fc from 'fast-check';

/** What each kind of file does, and the verdicts that are right for it. */
export const KINDS = {
  passes: { text: 'echo 1..2; echo ok 1 - a; echo ok 2 - b', right: ['passed'], tests: 2 },
  fails: { text: 'echo 1..2; echo ok 1 - a; echo not ok 2 - b; exit 1', right: ['failed'], tests: 2 },
  crashes: { text: 'kill -9 $$', right: ['crashed'], tests: 0 },
};

export const FAULTS = [
  'kill worker',
  'freeze worker',
  'kill manager',
  'freeze manager',
  'kill listener',
  'freeze listener',
  'kill broker',
  'freeze broker',
  'cut listener',
  'cut originator',
];

const file = (kinds) =>
  fc.record({ kind: fc.constantFrom(...kinds), tenths: fc.integer({ min: 3, max: 15 }) });
const files = (kinds) => fc.array(file(kinds), { minLength: 12, maxLength: 20 });

const fault = (kinds) =>
  fc.record({
    what: fc.constantFrom(...kinds),
    /** It strikes when this many files have started, on the listener that started the last. */
    afterStarts: fc.integer({ min: 1, max: 12 }),
    /** The longer ones outlast the 15 s after which a listener is lost. */
    seconds: fc.constantFrom(1, 3, 8, 18, 22),
    /** The other form of the fault, such as a broker that comes back empty, or a node that stays down. */
    harder: fc.boolean(),
  });

const script = fc.record({
  files: fc.oneof(files(['passes']), files(['passes', 'passes', 'passes', 'passes', 'fails', 'crashes'])),
  faults: fc.array(fault(FAULTS), { minLength: 1, maxLength: 2 }),
});

export function scriptFor(seed, killsBroker = false) {
  const draw = (arbitrary) => fc.sample(fc.noBias(arbitrary), { seed, numRuns: 1 })[0];
  const drawn = draw(script);
  return killsBroker ? { ...drawn, faults: [draw(fault(['kill broker'])), ...drawn.faults] } : drawn;
}
