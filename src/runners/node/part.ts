// Limits a split file to one part's tests. No public API chooses tests by position, so this wraps the method
// that makes each one. In a Node that lacks the method, no test is recorded, and the file runs whole.
import { createHook } from 'node:async_hooks';
import type { Part } from '../../protocol/job.ts';
import { partFilter } from '../worker-kit/part.ts';

/** The reason given for skipping another part's test. */
export const OTHER_PART = 'in another part of this file';

interface Test {
  name: string;
  parent: Test | null;
  createSubtest?: (this: Test, ...call: Call) => unknown;
}
type Call = [
  kind: { name: string },
  name: unknown,
  options: unknown,
  body: unknown,
  overrides?: { loc?: unknown[] },
];

/** A subtest has no position: it goes with its test. Returns the list that fills as tests are declared. */
export function keepToPart(part: Part): string[] {
  const { declared, includes } = partFilter(part);
  const hook = createHook({
    init(_id, type, _trigger, resource) {
      if (type !== 'Test') return;
      hook.disable();
      const prototype = Object.getPrototypeOf(resource) as Test;
      const create = prototype.createSubtest;
      if (!create) return;
      prototype.createSubtest = function createUnlessOther(kind, name, options, body, overrides): unknown {
        const hasPosition = kind.name !== 'Suite' && !isInTest(this);
        const identity = [this.name, typeof name === 'string' ? name : '', overrides?.loc?.[0]].join(' ');
        const skip = hasPosition && !includes(identity) ? { skip: OTHER_PART } : undefined;
        return create.call(this, kind, name, options, body, { ...overrides, ...skip });
      };
    },
  }).enable();
  return declared;
}

function isInTest(test: Test): boolean {
  return test.parent !== null && (test.constructor.name !== 'Suite' || isInTest(test.parent));
}
