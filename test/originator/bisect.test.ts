// The search itself, in a made-up world where a round costs nothing. test/runners/bisect.ts has the real one.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { findCause } from '../../src/originator/bisect/find-cause.ts';
import { Lab } from '../../src/originator/bisect/lab.ts';

const TARGET = 200;
const OTHERS = Array.from({ length: TARGET }, (_, index) => index);
const plan = {
  files: [...OTHERS, TARGET].map((index) => ({ suite: 0, name: { path: `f${index}` } })),
  suites: [{}],
};

/** `fails({ before, beside, listener })` says what the file does. */
async function bisect(fails, { slots = [1], history } = {}) {
  const run = ({ stages }) => {
    const verdicts = stages.flatMap((stage) =>
      stage.map((lane) => {
        const beside = stage.filter((other) => other !== lane).flatMap(({ files }) => files);
        const failed =
          lane.files.at(-1) === TARGET && fails({ ...lane, before: lane.files.slice(0, -1), beside });
        return { status: failed ? 'failed' : 'passed', attempts: [] };
      }),
    );
    return Promise.resolve({ verdicts, machines: new Map() });
  };
  const failedOn = { listener: 'box-0', worker: 1 };
  const known = {
    failedOn,
    before: OTHERS,
    loaded: [],
    beside: [],
    elsewhere: [],
    others: OTHERS,
    ...history,
  };
  let rounds = 0;
  const lab = new Lab({
    plan,
    target: TARGET,
    machines: { listeners: slots.map((count, at) => ({ name: `box-${at}`, slots: count })) },
    history: known,
    run,
    emit: ({ number }) => (rounds = number ?? rounds),
  });
  const cause = await findCause(lab, known, '');
  return { ...cause, rounds, paths: cause.files?.map(({ path }) => path) };
}

function randomFrom(seed) {
  let state = seed;
  return () => {
    state = (state + 0x6d_2b_79_f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
}

const neighbours = (files) => files.map((file) => ({ file, offsetMs: 0, durationMs: 100 }));

for (const [slots, most] of [
  [[1], 10],
  [[8], 4],
  [[4, 4], 4],
]) {
  test(`any one polluter of 200 files is found in ${most} rounds on ${slots.join(' + ')} slots`, async () => {
    for (const polluter of OTHERS) {
      const { kind, paths, rounds } = await bisect(({ before }) => before.includes(polluter), { slots });
      assert.deepEqual([kind, paths], ['after', [`f${polluter}`]]);
      assert.ok(rounds <= most, `${rounds} rounds for f${polluter}`);
    }
  });
}

test('no file or listener is blamed for a failure by chance, at any rate', async () => {
  const history = { beside: neighbours([3, 4, 5]), elsewhere: [3, 4, 5, 6] };
  for (const rate of [0.05, 0.1, 0.3, 0.5, 0.7, 0.9]) {
    const kinds = [];
    for (let seed = 1; seed <= 150; seed++) {
      const random = randomFrom(seed);
      kinds.push((await bisect(() => random() < rate, { slots: seed % 2 ? [1] : [4, 4], history })).kind);
    }
    assert.deepEqual(
      kinds.filter((kind) => !['chance', 'alone', 'none'].includes(kind)),
      [],
      `at ${rate}`,
    );
    assert.ok(kinds.filter((kind) => kind === 'chance').length >= 120, `at ${rate}: ${kinds}`);
  }
});

test('nor for a failure on every second, third or fourth run', async () => {
  for (const period of [2, 3, 4]) {
    for (let phase = 0; phase < period; phase++) {
      for (const slots of [[1], [2], [4, 4]]) {
        let runs = phase;
        const { kind } = await bisect(() => ++runs % period === 0, { slots });
        assert.equal(kind, 'chance', `period ${period}, phase ${phase}, slots ${slots}`);
      }
    }
  }
});

test('two files that pollute only together are both named', async () => {
  const fails = ({ before }) => before.includes(7) && before.includes(150);
  for (const slots of [[1], [8]]) assert.deepEqual((await bisect(fails, { slots })).paths, ['f7', 'f150']);
});

test('a polluter is found though a later file cleans up after it', async () => {
  const fails = ({ before }) => before.lastIndexOf(120) > before.lastIndexOf(30);
  assert.deepEqual((await bisect(fails, { slots: [8] })).paths, ['f120']);
});

test('a clash that reaches across listeners gets a lock for the cluster', async () => {
  const history = { before: [], beside: neighbours([3, 4, 5, 6, 7]) };
  const { kind, file, scope } = await bisect(({ beside }) => beside.includes(6), { slots: [2, 2], history });
  assert.deepEqual([kind, file.path, scope], ['beside', 'f6', 'cluster']);
});

test('every listener on which it fails is named', async () => {
  const { kind, failsOn, passesOn } = await bisect(({ listener }) => listener !== 'box-1', {
    slots: [1, 1, 1],
  });
  assert.deepEqual([kind, failsOn, passesOn], ['listener', ['box-0', 'box-2'], 'box-1']);
});

test('a file that no longer fails has no cause', async () => {
  assert.equal((await bisect(() => false, { slots: [4] })).kind, 'none');
});
