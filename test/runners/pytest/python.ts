import { join } from 'node:path';
import { currentBin } from '../../../scripts/conda.js';
import { SYSTEM_PYTHON } from '../../../scripts/system-packages.js';

/** Debian's pytest, unless TEST_PYTHON names an interpreter with another. */
export const PYTHON = process.env.TEST_PYTHON ?? SYSTEM_PYTHON;
/** With pytest 9, Django and the common plugins. */
export const currentPython = () => join(currentBin('pytest-9'), 'python');
export const PYTEST = [PYTHON, '-m', 'pytest'];
export const CONFIG = { env: { GORGON_PYTHON: PYTHON } };

/** Python source from a template, without the indentation of the test around it. */
export function py(parts, ...values) {
  const text = String.raw(parts, ...values).replace(/^\n/, '');
  return `${text.replaceAll(new RegExp(`^${/^ */.exec(text)[0]}`, 'gm'), '').trimEnd()}\n`;
}
