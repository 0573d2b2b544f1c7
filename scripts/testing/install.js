// `node install.js <step> [names…]`: one step of the set-up. Each blocks, so it has a process of its own.
import { installCurrentVersion } from '../conda.js';
import { buildFirstRelease } from '../first-release.js';
import { installLaterNodes } from '../later-nodes.js';
import { installFrameworks } from '../npm-packages.js';
import { installAndBuild } from '../prepare.js';
import { installSystemPackages } from '../system-packages.js';

const STEPS = {
  gorgon: installAndBuild,
  packages: installSystemPackages,
  frameworks: installFrameworks,
  'first-release': buildFirstRelease,
  'later-nodes': installLaterNodes,
  conda: (names) => names.forEach(installCurrentVersion),
};

const [step, ...names] = process.argv.slice(2);
STEPS[step](names);
