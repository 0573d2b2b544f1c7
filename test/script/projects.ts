import { project } from '../support/project.ts';

/** AVA, Jest 29, Mocha and the usual wrappers. */
export const framework = 'script-tools';

export const manifest = (scripts, more = {}) => ({
  'package.json': {
    name: 'app',
    scripts: typeof scripts === 'string' ? { test: scripts } : scripts,
    ...more,
  },
});

export const scripted = (t, scripts, files = {}) =>
  project(t, { ...manifest(scripts), ...files }, { framework });

/** A node:test file. It logs its name to `ran`, and fails while a file `<name>.broken` exists. */
export const logged = (name) => `const fs = require('fs');
  require('node:test')('${name}', () => { fs.appendFileSync('ran', '${name} '); require('assert').ok(!fs.existsSync('${name}.broken')); });`;

/** Empties `ran`, and returns the names that it held. */
export function takeRan(app) {
  const names = app.exists('ran') ? app.read('ran').split(' ').filter(Boolean).toSorted() : [];
  app.write({ ran: '' });
  return names;
}

export const pathsOf = ({ report }) => report.files.map(({ path }) => path).toSorted();

/** Tests that empty the database which DB_FILE names. Only `.env.test` keeps them off the real one. */
export const DATABASE = {
  '.env': 'DB_FILE=real.json',
  '.env.test': 'DB_FILE=test.json',
  'real.json': '["orders"]',
  'test/db.test.js': `require('dotenv').config({ quiet: true });
    it('starts empty', () => {
      require('fs').writeFileSync(process.env.DB_FILE, '[]');
      require('assert').equal(process.env.DB_FILE, 'test.json');
    });`,
};
