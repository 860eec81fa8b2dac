// Load this lazily: undici is large. Node 20's own fetch can use no proxy.
import { unescape as percentDecoded } from 'node:querystring';
import { Agent, type Dispatcher, Pool, ProxyAgent, request } from 'undici';
import { codeOf, messageOf } from '../support/errors.ts';
import { type ChosenProxy, proxyFor } from './proxy.ts';

export interface Answer {
  status: number;
  retryAfter: string | undefined;
  /** Like `chat.example.edu, through the proxy proxy.example.edu:3128 (HTTPS_PROXY),`. It holds no secret. */
  from: string;
}

function loginOf({ username, password }: URL): string | undefined {
  if (!username) return undefined;
  return `Basic ${Buffer.from(percentDecoded(`${username}:${password}`)).toString('base64')}`;
}

/** undici dials again, with no pause, when a proxy hangs up on a CONNECT. It gives up on an error with no code. */
function tunnelClient(origin: URL, options: object): Dispatcher {
  const pool = new Pool(origin, options);
  const connect = pool.connect.bind(pool);
  return Object.assign(pool, {
    connect: (wish: Dispatcher.ConnectOptions) =>
      connect(wish).catch((error: unknown) =>
        Promise.reject(codeOf(error) === 'UND_ERR_SOCKET' ? new Error('hung up') : error),
      ),
  });
}

function dispatcherFor(proxy: ChosenProxy | undefined): Dispatcher {
  if (!proxy) return new Agent();
  // Most proxies open tunnels only to port 443, so plain HTTP asks for none.
  return new ProxyAgent({
    uri: proxy.url.origin,
    token: loginOf(proxy.url),
    proxyTunnel: false,
    clientFactory: tunnelClient,
  });
}

/** Follows no redirect: that would turn the POST into a GET, which succeeds and tells nobody. */
export async function postJson(url: URL, body: object, env: NodeJS.ProcessEnv, withinMs: number): Promise<Answer> {
  const proxy = proxyFor(url, env);
  const from = proxy ? `${url.host}, through the proxy ${proxy.url.host} (${proxy.variable}),` : url.host;
  const dispatcher = dispatcherFor(proxy);
  const login = loginOf(url);
  // A signal would not end a request that is still waiting for its tunnel.
  let isLate = false;
  const deadline = setTimeout(() => {
    isLate = true;
    void dispatcher.destroy();
  }, withinMs);
  try {
    const response = await request(url.origin + url.pathname + url.search, {
      dispatcher,
      method: 'POST',
      headers: { 'Content-Type': 'application/json', 'User-Agent': 'wecode-queue', Authorization: login },
      body: JSON.stringify(body),
    });
    response.body.on('error', () => {}).destroy();
    return { status: response.statusCode, retryAfter: [response.headers['retry-after']].flat()[0], from };
  } catch (error) {
    const refusal = /^Proxy .*\((\d{3})\)/.exec(messageOf(error));
    if (refusal) throw new Error(`${from} was not reached (the proxy answered ${refusal[1]})`);
    // Never the error's own text, which may quote an address.
    const reason = isLate ? `silent for ${withinMs / 1000} s` : (codeOf(error) ?? 'the connection was closed');
    throw new Error(`${from} does not answer (${reason})`);
  } finally {
    clearTimeout(deadline);
    await dispatcher.destroy();
  }
}
