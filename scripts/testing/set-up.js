import { installCurrentVersion } from '../conda.js';
import { buildFirstRelease } from '../first-release.js';
import { installLaterNodes } from '../later-nodes.js';
import { installFrameworks } from '../npm-packages.js';
import { importTestSupport, installAndBuild } from '../prepare.js';
import { installSystemPackages } from '../system-packages.js';

/** Builds Gorgon, and installs and starts what needs.js asks for. Returns a function that stops it again. */
export async function setUp({ packages, frameworks, tools }) {
  installSystemPackages(packages);
  installAndBuild();
  installFrameworks(frameworks);
  if (tools.includes('first-release')) buildFirstRelease();
  if (tools.includes('later-nodes')) installLaterNodes();
  for (const name of ['pytest-9', 'ruby-4', 'uv-poetry'])
    if (tools.includes(name)) installCurrentVersion(name);
  if (tools.includes('rabbitmq-4') || process.env.TEST_RABBITMQ === '4') installCurrentVersion('rabbitmq-4');
  if (!tools.includes('broker') || process.env.TEST_BROKER_URL) return () => {};

  console.log('Starting a private RabbitMQ on loopback');
  const { startRabbit } = await importTestSupport('rabbitmq.ts');
  const rabbit = await startRabbit();
  process.env.TEST_BROKER_URL = rabbit.url;
  return rabbit.close;
}
