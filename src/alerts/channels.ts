import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { formatAge } from '../support/durations.ts';
import { escapeHtml, printable, truncate } from '../support/text.ts';

export interface Notice {
  state: 'firing' | 'resolved';
  key: string;
  message: string;
  /** When the alert began. */
  since: number;
}

/** The server has asked for a pause before the next message. */
export class AskedToWait extends Error {
  constructor(
    message: string,
    readonly waitMs: number,
  ) {
    super(message);
  }
}

/** Some recipients have the message, and these do not. */
export class PartlySent extends Error {
  constructor(
    message: string,
    readonly refused: string[],
  ) {
    super(message);
  }
}

export interface Sender {
  site: string;
  mailFrom: string;
}

export interface AlertSettings {
  alertUrl?: string;
  /** Addresses, with commas between them. */
  alertMail?: string;
  mail?: string;
  mailFrom?: string;
}

export interface Channel {
  name: 'webhook' | 'mail';
  /** Rejects with a reason that holds no secret. With `only`, it leaves out the other recipients. */
  send(notice: Notice, sender: Sender, only?: string[]): Promise<void>;
}

const ANSWER_WITHIN_MS = 10_000;
/** Slack takes one message a second. */
const WEBHOOK_GAP_MS = 1000;
const LONGEST_RETRY_AFTER_MS = 15 * 60_000;

function textOf({ state, message, since }: Notice, { site }: Sender): string {
  return printable(
    state === 'firing'
      ? `${site}: ${message}`
      : `${site}: resolved after ${formatAge(Date.now() - since)}. It was: ${message}`,
  );
}

/** Escapes links and @mentions, so that a problem's name cannot notify a whole chat channel. */
const forChat = (text: string): string =>
  escapeHtml(text).replaceAll('&quot;', '"').replaceAll('@', '@\u200b').replaceAll('](', ']\u200b(');

/** The header holds seconds or a date. Undefined if it holds neither. */
function retryAfterMs(header = ''): number | undefined {
  const ms = /^\d+(\.\d+)?$/.test(header.trim()) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return ms > 0 ? Math.min(ms, LONGEST_RETRY_AFTER_MS) : undefined;
}

/** By address, when its latest message was answered. A test alert waits its turn too. */
const answeredAt = new Map<string, Promise<number>>();

function inTurn<Result>(address: string, send: () => Promise<Result>): Promise<Result> {
  const previous = answeredAt.get(address);
  const sending = previous
    ? previous.then((at) => sleep(Math.max(1, at + WEBHOOK_GAP_MS - performance.now()))).then(send)
    : send();
  const now = (): number => performance.now();
  answeredAt.set(address, sending.then(now, now));
  return sending;
}

function webhook(address: string, env: NodeJS.ProcessEnv): Channel {
  return {
    name: 'webhook',
    async send(notice, sender) {
      const { postJson } = await import('./post.ts');
      const body = { ...notice, text: forChat(textOf(notice, sender)), site: sender.site, host: hostname() };
      const { status, retryAfter, from } = await inTurn(address, () =>
        postJson(new URL(address), body, env, ANSWER_WITHIN_MS),
      );
      if (status >= 200 && status < 300) return;
      const waitMs = retryAfterMs(retryAfter);
      if (waitMs) throw new AskedToWait(`${from} answered ${status}, and asks for a pause`, waitMs);
      throw new Error(`${from} answered ${status}; check WECODE_ALERT_URL`);
    },
  };
}

const refusalOf = (addresses: string[]): string => `the mail server refused ${addresses.join(', ')}`;

function mail(to: string, { mail: server, mailFrom }: AlertSettings): Channel {
  return {
    name: 'mail',
    async send(notice, sender, only) {
      if (!server || !URL.canParse(server)) throw new Error('there is no mail server; set WECODE_MAIL_URL');
      const { createTransport } = await import('nodemailer');
      const text = textOf(notice, sender);
      const timeouts = {
        connectionTimeout: ANSWER_WITHIN_MS,
        greetingTimeout: ANSWER_WITHIN_MS,
        socketTimeout: ANSWER_WITHIN_MS,
      };
      const { accepted, rejected } = await createTransport({ url: server, ...timeouts })
        .sendMail({
          from: mailFrom ?? sender.mailFrom,
          to: only ?? to,
          subject: truncate(text, 150),
          text: `${text}\n\nSent by wecode-daemon on ${hostname()}. "wecode status" shows all alerts.\n`,
        })
        .catch((error: Error & { rejected?: string[]; response?: string }) => {
          // Not the library's "all recipients", which in a retry means only those that were left.
          if (!error.rejected?.length) throw error;
          throw new Error(`${refusalOf(error.rejected)} (${error.response ?? error.message})`);
        });
      if (rejected.length > 0)
        throw new PartlySent(
          `${refusalOf(rejected)}, and took it only for ${accepted.join(', ')}; check WECODE_ALERT_MAIL`,
          rejected,
        );
    },
  };
}

export function channelsOf(settings: AlertSettings, env: NodeJS.ProcessEnv = process.env): Channel[] {
  const { alertUrl, alertMail } = settings;
  return [...(alertUrl ? [webhook(alertUrl, env)] : []), ...(alertMail ? [mail(alertMail, settings)] : [])];
}
