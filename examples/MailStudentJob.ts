import { createTransport } from 'nodemailer';
import { Job, PermanentError } from 'wecode-queue';

/** wecode dispatch MailStudent '"an@example.edu"' '"Your grade"' '"You got 90%."' */
export default class MailStudentJob extends Job {
  override tries = 8;
  override delayBeforeRetry = { exponential: 30, max: 3600 };
  /** A mail server may block a sender who floods it. */
  override rateLimit = { max: 60, seconds: 60 };
  override perWorker = 10;

  async handle(address: string, subject: string, text: string): Promise<string> {
    const { SMTP_URL, MAIL_FROM = 'judge@example.edu' } = process.env;
    if (!SMTP_URL) throw new PermanentError('Set SMTP_URL for the daemon, like smtp://mail.example.edu:587');
    try {
      return (await createTransport(SMTP_URL).sendMail({ from: MAIL_FROM, to: { name: '', address }, subject, text }))
        .messageId;
    } catch (error) {
      // From 500 up, the server will refuse it next time too.
      const { responseCode = 0, message } = error as Error & { responseCode?: number };
      throw responseCode >= 500 ? new PermanentError(message) : error;
    }
  }
}
