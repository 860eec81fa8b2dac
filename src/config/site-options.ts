/** Which site to open. What is left out comes from the environment, as for the daemon. */
export interface SiteOptions {
  wecode?: string;
  state?: string;
  database?: string;
  config?: string;
}
