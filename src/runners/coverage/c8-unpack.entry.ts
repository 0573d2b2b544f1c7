// Runs under the project's c8, and fills c8's temporary folder with the data of the run.
import { answerCoverage } from './data.ts';
import { deliver } from './deliver.ts';

await answerCoverage(async ({ data, root }) => {
  await deliver({ tool: 'c8', folder: process.env.NODE_V8_COVERAGE ?? '' }, data, root);
  return undefined;
});
