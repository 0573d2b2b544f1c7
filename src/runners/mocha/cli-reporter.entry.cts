import type { MochaRunner, Options } from './api.ts';
import reporter = require('./cli-reporter.ts');

const request = reporter.takeRequest();

export = function (runner: MochaRunner, options: Options): void {
  reporter.report(request, runner, options);
};
