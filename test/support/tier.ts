/** `npm run test:all` also repeats tests on more versions and in more places, which CI has no time for. */
export const RUNS_ALL = process.env.TEST_ALL === '1';

export const onlyInAll = (...repeats) => (RUNS_ALL ? repeats : []);
