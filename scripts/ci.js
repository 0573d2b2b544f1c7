// `.ci/run`: every check of the project.
import { runChecks } from './testing/run-checks.js';

const script = (name) => ({ name: `npm run ${name}`, command: ['npm', 'run', '--silent', name] });

process.exitCode = await runChecks([
  script('format:check'),
  script('lint'),
  script('typecheck'),
  // It shows that these tests need no tool. `npm test` runs them again, and counts their passes.
  script('test:unit'),
  { ...script('test'), runsTests: true },
  { ...script('test:network'), runsTests: true },
]);
