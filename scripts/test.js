// `npm test [-- paths…]`: installs, builds, and runs test files against a private RabbitMQ.
import { installCurrentVersions } from './conda.js';
import { installLaterNodes } from './later-nodes.js';
import { installFrameworks } from './npm-packages.js';
import { importTestSupport, installAndBuild } from './prepare.js';
import {
  FOR_PLAYWRIGHT,
  FOR_PYTEST,
  FOR_RAILS,
  FOR_RUBY,
  FOR_TESTS,
  installSystemPackages,
} from './system-packages.js';
import { findTestFiles } from './testing/find-files.js';
import { printTotals, runTestFiles } from './testing/run-files.js';

const files = findTestFiles(process.argv.slice(2));
installSystemPackages([...FOR_TESTS, ...FOR_PYTEST, ...FOR_PLAYWRIGHT, ...FOR_RUBY, ...FOR_RAILS]);
installAndBuild();
installFrameworks();
installLaterNodes();
installCurrentVersions();

const rabbit = process.env.TEST_BROKER_URL ? undefined : await startPrivateBroker();
const results = await runTestFiles(files).finally(() => rabbit?.close());
process.exitCode = printTotals(results);

async function startPrivateBroker() {
  console.log('Starting a private RabbitMQ on loopback');
  const { startRabbit } = await importTestSupport('rabbitmq.ts');
  const started = await startRabbit();
  process.env.TEST_BROKER_URL = started.url;
  return started;
}
