import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { listed } from '../../cache/support.ts';
import { cluster, commandOf, descendantsOf } from '../../support/cluster.ts';
import { onEnd, processesOf, signal, until } from '../../support/project.ts';
import { cuttableLink } from '../../support/proxy.ts';
import { startRabbitCluster } from '../../support/rabbitmq.ts';
import { gatedProject } from '../gated.ts';
import { KINDS, scriptFor } from './script.ts';

const NAMES = ['box-1', 'box-2', 'box-3'];
const HANG_MS = 180_000;
/** Beyond the time in which listeners stop a silent job, and the broker removes its queues. */
const SETTLE_MS = 120_000;

/**
 * A broker and three listeners of its own, on which seeded jobs run one after another. With several `nodes`,
 * each job also loses one of them, the next in turn.
 */
export async function openArena(t, { nodes: size = 1, version, cache } = {}) {
  const { nodes, close } = await startRabbitCluster(size, { version });
  onEnd(t, close);
  const links = {};
  for (const name of ['originator', ...NAMES])
    links[name] = await Promise.all(nodes.map(({ url }) => cuttableLink(url)));
  onEnd(t, () =>
    Object.values(links)
      .flat()
      .forEach((link) => link.close()),
  );
  const urlsOf = (name, first) => nodes.map((_, index) => links[name][(first + index) % size].url).join(',');
  const pool = cluster(t, { url: nodes[0].url });
  const boxes = {};
  const startBox = async (name) => {
    const url = urlsOf(name, NAMES.indexOf(name));
    boxes[name] = await pool.listener(name, { slots: 2, url, dir: boxes[name]?.dir });
  };
  let jobs = 0;
  /** The node that this job's faults strike. */
  let victim;
  let staysDown = false;
  await Promise.all(NAMES.map(startBox));

  /** Returns whether it found its target. */
  async function strike({ what, seconds, harder }, { listener, pid }) {
    const box = boxes[listener];
    const freeze = async (send) => {
      send('SIGSTOP');
      await sleep(seconds * 1000);
      send('SIGCONT');
    };
    const cut = async (all) => {
      for (const link of all) link[harder ? 'silence' : 'refuse']();
      await sleep(seconds * 1000);
      for (const link of all) link.mend();
    };
    const [action, target] = what.split(' ');
    if (action === 'cut') return cut(links[target === 'listener' ? listener : target]).then(() => true);
    if (target === 'broker' && staysDown) return false;
    if (what === 'freeze broker') return freeze(victim.signal).then(() => true);
    if (what === 'kill broker') {
      await victim.kill();
      staysDown = harder && size > 1;
      if (!staysDown) await victim.start({ wipe: harder });
      return true;
    }

    const family = descendantsOf(box.pid);
    const worker = [parentOf(pid)].filter((parent) => family.includes(parent));
    const manager = worker.map(parentOf).filter((parent) => family.includes(parent));
    const pids = { worker, manager, listener: harder ? [box.pid, ...family] : [box.pid] }[target];
    const send = (name) => pids.forEach((each) => signal(each, name));
    if (action === 'freeze') await freeze(send);
    else send('SIGKILL');
    if (what === 'kill listener') await box.exited.then(() => startBox(listener));
    return pids.length > 0;
  }

  const strays = () =>
    processesOf(t).filter(
      ({ pid }) => !Object.values(boxes).some((box) => pid === box.pid || isKeptBy(box, pid)),
    );

  return {
    async play(seed) {
      const { files, faults } = scriptFor(seed, size > 1);
      const turn = jobs++;
      victim = nodes[turn % size];
      const scripts = files.map(({ kind, tenths }, index) => [
        `f${index}`,
        `sleep ${tenths / 10}; ${KINDS[kind].text}`,
      ]);
      // A killed or frozen worker is charged to its file, so there is a retry for each fault.
      const p = gatedProject(t, Object.fromEntries(scripts), { retries: 2, timeout: 15, wait: 60, cache });
      // A job's queues are on its originator's node, which is the victim for three seeds in four.
      const run = p.begin([
        '--url',
        urlsOf('originator', turn + Number(seed % 4 === 0)),
        '--cluster',
        pool.id,
      ]);
      const hang = setTimeout(() => run.child.kill('SIGKILL'), HANG_MS);
      const over = () => run.child.exitCode !== null || run.child.signalCode !== null;

      // Faults overlap, but two on one listener, or on the broker, take turns.
      const turns = new Map();
      const landed = await Promise.all(
        faults.map(async (fault) => {
          await until(() => over() || p.starts().length >= fault.afterStarts, 'files to start', 2 * HANG_MS);
          const start = p.starts()[fault.afterStarts - 1];
          const key = /broker|originator/.exec(fault.what)?.[0] ?? start?.listener;
          const struck = Promise.resolve(turns.get(key)).then(() => !over() && strike(fault, start));
          turns.set(key, struck);
          return (await struck) ? [fault.what] : [];
        }),
      );
      const ended = await run.finished;
      clearTimeout(hang);
      if (staysDown) await victim.start();
      staysDown = false;
      // No second look once they have gone: it could catch a listener in the act of forking its next manager.
      const processes = await until(() => strays().length === 0, 'processes to end', SETTLE_MS).then(
        () => [],
        strays,
      );
      const hung = ended.signal === 'SIGKILL';
      const wrong = hung ? [] : misjudged(files, landed.flat(), ended);
      if (cache) wrong.push(...(await miscached(files, p, ['--url', nodes[0].url, '--cluster', pool.id])));
      return { seed, faults: landed.flat(), hung, wrong, processes, output: ended.output };
    },
    /** Stops the listeners, and returns the queues that are left. */
    async close() {
      await Promise.all(Object.values(boxes).map((box) => box.stop()));
      const deadline = Date.now() + SETTLE_MS;
      while ((await nodes[0].queues()).length > 0 && Date.now() < deadline) await sleep(5000);
      return nodes[0].queues();
    },
  };
}

function misjudged(files, faults, run) {
  const workerStruck = faults.some((fault) => fault.endsWith('worker'));
  // The blow may land just after the worker's file has ended, and no file then runs again for it.
  const diedIdle =
    faults.includes('kill worker') &&
    /worker was killed by SIGKILL (after it had|before its teardown|as it ended)/.test(run.output);
  const expectedExit = files.every(({ kind }) => kind === 'passes') && !diedIdle ? 0 : 1;
  if (run.exitCode !== expectedExit) return [`exit code ${run.exitCode}, not ${expectedExit}`];
  if (run.report.files.length !== files.length)
    return [`${run.report.files.length} verdicts for ${files.length} files`];
  return files.flatMap(({ kind }, index) => {
    const { status, tests } = run.file(`f${index}.sh`);
    if (KINDS[kind].right.includes(status))
      return tests.length === KINDS[kind].tests ? [] : [`f${index} has ${tests.length} tests`];
    // Then its try really did crash or time out.
    const alsoRight = kind === 'passes' ? ['flaky'] : ['crashed', 'timed_out'];
    return workerStruck && alsoRight.includes(status) ? [] : [`f${index} ${kind}, and is ${status}`];
  });
}

async function miscached(files, p, flags) {
  const findings = await listed(p, flags);
  return files.flatMap(({ kind }, index) =>
    kind !== 'passes' && findings[`f${index}.sh`] === 'cached' ? `f${index} ${kind}, and is cached` : [],
  );
}

function parentOf(pid) {
  try {
    return Number(/\) \S (\d+)/.exec(fs.readFileSync(`/proc/${pid}/stat`, 'utf8'))[1]);
  } catch {
    return undefined;
  }
}

/** An idle listener keeps the shell that cleans up should it be killed, and its next manager, with no child. */
function isKeptBy(box, pid) {
  const [reaper, spare, ...more] = descendantsOf(box.pid);
  return pid === reaper || (pid === spare && more.length === 0 && commandOf(pid).includes('manage_workers'));
}
