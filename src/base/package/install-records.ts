/** What npm, pnpm and Yarn write in node_modules as an install ends. */
export const INSTALL_RECORDS = ['.package-lock.json', '.modules.yaml', '.yarn-integrity', '.yarn-state.yml'];
