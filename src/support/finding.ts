/** One line of `wecode doctor` or `wecode problem check`. */
export interface Finding {
  /** What was looked at, like `database` or `in/input3.txt`. */
  subject: string;
  level: 'ok' | 'warning' | 'fault';
  detail: string;
  cure?: string;
}

export const ok = (subject: string, detail: string): Finding => ({ subject, level: 'ok', detail });

export function warning(subject: string, detail: string, cure: string): Finding {
  return { subject, level: 'warning', detail, cure };
}

export function fault(subject: string, detail: string, cure: string): Finding {
  return { subject, level: 'fault', detail, cure };
}

/** From one of our own messages, which read `cause; cure`. */
export function faultFrom(subject: string, message: string): Finding {
  const cut = message.lastIndexOf('; ');
  return cut === -1
    ? { subject, level: 'fault', detail: message }
    : fault(subject, message.slice(0, cut), message.slice(cut + 2));
}
