/** Test code and install scripts must not learn how to reach the broker. */
export function withoutSecrets(env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  const { GORGON_URL: _url, GORGON_SECRET: _secret, ...rest } = env;
  return rest;
}
