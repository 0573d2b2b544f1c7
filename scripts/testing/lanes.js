import { cpus } from 'node:os';

const SAMPLE_MS = 1000;
/** The share of the cores' time that must have been idle. */
const IDLE_ENOUGH = 0.2;

/**
 * Takes each item from `queue` and runs it, `lanes` at a time, until `signal` aborts. While the cores idle, as
 * when tests wait for a timeout, up to `spare` more run. So a busy machine gets no more load.
 */
export async function runInLanes(queue, { lanes, spare, signal, idleShare = idleMeter() }, run) {
  const running = new Set();
  const hasWork = () => queue.length > 0 && !signal.aborted;
  let sampler;
  await new Promise((resolve, reject) => {
    const startNext = () => {
      const item = queue.shift();
      running.add(item);
      run(item).then(() => {
        running.delete(item);
        fillLanes();
      }, reject);
    };
    const fillLanes = () => {
      while (hasWork() && running.size < lanes) startNext();
      if (running.size === 0) resolve();
    };
    sampler = setInterval(() => {
      if (idleShare() >= IDLE_ENOUGH && hasWork() && running.size < lanes + spare) startNext();
    }, SAMPLE_MS);
    fillLanes();
  }).finally(() => clearInterval(sampler));
}

/** Returns a function that gives the idle share of the cores' time since its last call. */
function idleMeter() {
  let last = cpuTimes();
  return () => {
    const before = last;
    last = cpuTimes();
    return (last.idle - before.idle) / (last.all - before.all);
  };
}

function cpuTimes() {
  const total = { idle: 0, all: 0 };
  for (const { times } of cpus()) {
    total.idle += times.idle;
    total.all += times.user + times.nice + times.sys + times.irq + times.idle;
  }
  return total;
}
