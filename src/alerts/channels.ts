import { hostname } from 'node:os';
import { formatAge } from '../support/durations.ts';
import { codeOf } from '../support/errors.ts';
import { escapeHtml, printable, truncate } from '../support/text.ts';

export interface Notice {
  state: 'firing' | 'resolved';
  key: string;
  message: string;
  /** When the alert began. */
  since: number;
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
  /** Rejects with a reason that holds no secret. */
  send(notice: Notice, sender: Sender): Promise<void>;
}

const ANSWER_WITHIN_MS = 10_000;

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

function webhook(address: string): Channel {
  return {
    name: 'webhook',
    async send(notice, sender) {
      const url = new URL(address);
      const login =
        url.username && Buffer.from(decodeURIComponent(`${url.username}:${url.password}`)).toString('base64');
      [url.username, url.password] = ['', ''];
      const response = await fetch(url, {
        method: 'POST',
        headers: { 'Content-Type': 'application/json', ...(login && { Authorization: `Basic ${login}` }) },
        body: JSON.stringify({ ...notice, text: forChat(textOf(notice, sender)), site: sender.site, host: hostname() }),
        // A redirect would turn the POST into a GET, which succeeds and tells nobody.
        redirect: 'manual',
        signal: AbortSignal.timeout(ANSWER_WITHIN_MS),
      }).catch((error: Error) =>
        Promise.reject(new Error(`${url.host} does not answer (${codeOf(error.cause) ?? error.name})`)),
      );
      await response.body?.cancel();
      if (!response.ok) throw new Error(`${url.host} answered ${response.status}; check WECODE_ALERT_URL`);
    },
  };
}

function mail(to: string, { mail: server, mailFrom }: AlertSettings): Channel {
  return {
    name: 'mail',
    async send(notice, sender) {
      if (!server || !URL.canParse(server)) throw new Error('there is no mail server; set WECODE_MAIL_URL');
      const { createTransport } = await import('nodemailer');
      const text = textOf(notice, sender);
      const timeouts = {
        connectionTimeout: ANSWER_WITHIN_MS,
        greetingTimeout: ANSWER_WITHIN_MS,
        socketTimeout: ANSWER_WITHIN_MS,
      };
      await createTransport({ url: server, ...timeouts }).sendMail({
        from: mailFrom ?? sender.mailFrom,
        to,
        subject: truncate(text, 150),
        text: `${text}\n\nSent by wecode-daemon on ${hostname()}. "wecode status" shows all alerts.\n`,
      });
    },
  };
}

export function channelsOf(settings: AlertSettings): Channel[] {
  const { alertUrl, alertMail } = settings;
  return [...(alertUrl ? [webhook(alertUrl)] : []), ...(alertMail ? [mail(alertMail, settings)] : [])];
}
