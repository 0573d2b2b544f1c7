import './no-jit.ts';
import { GorgonError } from '../base/errors/gorgon-error.ts';
import { EXIT, exitCodeOf } from './exit-codes.ts';
import { printBug, printError } from './print.ts';
import { runProgram } from './program.ts';

function fail(error: unknown): never {
  if (error instanceof GorgonError) printError(error);
  else printBug(error);
  process.exit(error instanceof GorgonError ? exitCodeOf(error.kind) : EXIT.error);
}

// Node's own code for these is 1, which would read as a failed test.
process.on('uncaughtException', fail);
// Should the event loop ever run dry before a verdict, that must not look like success.
process.on('beforeExit', () => process.exit(EXIT.error));
runProgram(process.argv.slice(2)).then((exitCode) => process.exit(exitCode), fail);
