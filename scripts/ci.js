// `.ci/run`: every check of the project.
import { runChecks } from './testing/run-checks.js';

const script = (name, ...args) => ({
  name: `npm run ${name}`,
  command: ['npm', 'run', '--silent', name, '--', ...args],
});

process.exitCode = await runChecks([
  script('format:check'),
  script('lint'),
  script('typecheck'),
  { ...script('test:unit'), runsTests: true },
  { ...script('test', '--no-unit'), runsTests: true },
  { ...script('test:network'), runsTests: true },
]);
