export const manifest = { type: 'module', devDependencies: { vitest: '*' } };
export const config = (options) =>
  `export default { test: ${JSON.stringify({ globals: true, ...options })} };`;
export const lines = (text) => text.trim().split('\n');
