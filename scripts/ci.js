// `.ci/run`: every check of the project.
import { allNeeds } from './testing/needs.js';
import { runChecks } from './testing/run-checks.js';
import { installAhead } from './testing/set-up.js';

const script = (name, ...args) => ({
  name: `npm run ${name}`,
  command: ['npm', 'run', '--silent', name, '--', ...args],
});

const installed = installAhead(allNeeds());
process.exitCode = await runChecks([
  script('format:check'),
  script('lint'),
  script('typecheck'),
  { ...script('test:unit'), runsTests: true },
  { ...script('test', '--no-unit'), runsTests: true, after: installed },
  { ...script('test:network'), runsTests: true },
]);
