/** A listener exits with this after an upgrade, so that its supervisor starts the new version. */
export const RESTART_EXIT_CODE = 75;
