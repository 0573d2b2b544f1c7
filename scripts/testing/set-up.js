import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { importTestSupport } from '../prepare.js';
import { ROOT } from '../root.js';
import { giveUp } from '../run.js';

const INSTALL = join(ROOT, 'scripts', 'testing', 'install.js');
const FROM_CONDA = ['pytest-9', 'ruby-4', 'uv-poetry', 'actionlint', 'rabbitmq-4'];

/** Builds Gorgon, and installs and starts what needs.js asks for. Returns a function that stops it again. */
export async function setUp(needs) {
  const failed = (await Promise.all(installChains(needs).map(runChain))).filter(Boolean);
  if (failed.length > 0) giveUp(`The set-up failed at: ${failed.join(', ')}. The reason is above.`);
  if (!needs.tools.includes('broker') || process.env.TEST_BROKER_URL) return () => {};

  console.log('Starting a private RabbitMQ on loopback');
  const { startRabbit } = await importTestSupport('rabbitmq.ts');
  const rabbit = await startRabbit();
  process.env.TEST_BROKER_URL = rabbit.url;
  return rabbit.close;
}

/** Installs what needs neither apt nor the build, so other checks may run beside it. setUp() reports a failure. */
export async function installAhead(needs) {
  await Promise.all(downloadChains(needs).map(runChain));
}

/** Lists of install.js's steps. The lists run side by side, as no two share a lock or a folder. */
function installChains(needs) {
  // The first release comes from git.
  const system = [...ifAny('packages', needs.packages), ...ifWanted('first-release', needs.tools)];
  return [[['gorgon']], system, ...downloadChains(needs)];
}

function downloadChains({ frameworks, tools }) {
  const wanted = process.env.TEST_RABBITMQ === '4' ? [...tools, 'rabbitmq-4'] : tools;
  const conda = FROM_CONDA.filter((name) => wanted.includes(name));
  const half = (rest) => frameworks.filter((_, index) => index % 2 === rest);
  return [
    [...ifWanted('later-nodes', tools), ...ifAny('conda', conda)],
    ifAny('frameworks', half(0)),
    ifAny('frameworks', half(1)),
  ];
}

const ifWanted = (step, tools) => (tools.includes(step) ? [[step]] : []);
const ifAny = (step, names) => (names.length > 0 ? [[step, ...names]] : []);

/** Returns the name of the step that failed, if one did. */
async function runChain(steps) {
  for (const step of steps) {
    const [code] = await once(spawn(process.execPath, [INSTALL, ...step], { stdio: 'inherit' }), 'exit');
    if (code !== 0) return step[0];
  }
  return undefined;
}
