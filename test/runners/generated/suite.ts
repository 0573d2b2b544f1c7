// A small suite drawn from a seed, in terms that every framework has. Its tests share flags in global state.
import { createHash } from 'node:crypto';

const FLAGS = ['red', 'green', 'blue'];

/**
 * - an action is `{ does: 'pass' | 'fail' | 'skip' | 'set' | 'clear' | 'needs' | 'forbids', flag }`
 * - a hook is `{ when: 'before' | 'after', scope: 'each' | 'group' | 'all-each' | 'suite', action }`
 * - an exit handler is `{ how: 'exit' | 'raise' | 'code', flag }`, and acts only if its flag is set
 */
export function drawSuite(seed) {
  let draws = 0;
  const draw = () => createHash('sha256').update(`${seed} ${draws++}`).digest().readUInt32BE() / 2 ** 32;
  const chance = (share) => draw() < share;
  const oneOf = (list) => list[Math.floor(draw() * list.length)];
  const some = (least, most, make) =>
    Array.from({ length: least + Math.floor(draw() * (most - least + 1)) }, (_, index) => make(index));
  const action = (kinds) => ({ does: oneOf(kinds.split(' ')), flag: oneOf(FLAGS) });
  // Most suites would fail otherwise, and a false green shows only where one thing is wrong.
  const risky = chance(0.4) ? ' fail needs forbids forbids' : '';
  const hook = (scopes) => ({
    when: oneOf(['before', 'after']),
    scope: oneOf(scopes),
    action: action(`pass set set clear clear${chance(0.3) ? ' forbids needs' : ''}`),
  });
  const handler = () => ({ how: oneOf(['exit', 'raise', 'code']), flag: oneOf(FLAGS) });

  const files = some(2, 5, (number) => ({
    name: 'abcde'[number],
    onLoad: chance(0.3) ? action('set clear') : undefined,
    /** Its last test is declared only if this flag is set as the file loads. */
    lastNeeds: chance(0.2) ? oneOf(FLAGS) : undefined,
    hooks: some(0, 2, () => hook(['each', 'group', 'all-each', 'suite'])),
    handler: chance(0.12) ? handler() : undefined,
    tests: some(1, 4, (index) => ({
      name: `t${number}${index}`,
      action: action(`pass pass pass set set clear skip${risky}`),
      focus: chance(0.04),
      /** Outside its file's group, or moved to the end, where the framework has such a thing. */
      apart: chance(0.12),
      handler: chance(0.03) ? handler() : undefined,
    })),
  }));
  return {
    files,
    helper: {
      hooks: some(0, 2, () => hook(['all-each', 'suite'])),
      handler: chance(0.2) ? handler() : undefined,
    },
    /** The name of one more file, which cannot load. */
    broken: chance(0.15) ? { name: `${oneOf(files).name}x`, how: oneOf(['syntax', 'raise']) } : undefined,
    shuffle: chance(0.4) ? 1 + Math.floor(draw() * 9999) : undefined,
  };
}
