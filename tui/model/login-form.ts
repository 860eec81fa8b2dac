import { messageOf } from '../../src/support/errors.ts';
import type { Link } from './link.ts';
import { edit } from './text-field.ts';

export class LoginForm {
  username = '';
  password = '';
  field: 'username' | 'password' = 'username';
  error = '';
  isSending = false;

  constructor(
    private readonly link: Link,
    private readonly changed: () => void,
  ) {}

  press(key: string): void {
    if (this.isSending) return;
    if (key === 'enter' && this.field === 'password') void this.#send();
    else if (['enter', 'tab', 'backtab', 'up', 'down'].includes(key))
      this.field = this.field === 'username' ? 'password' : 'username';
    else this[this.field] = edit(this[this.field], key);
  }

  async #send(): Promise<void> {
    this.isSending = true;
    this.error = await this.link.login(this.username.trim(), this.password).then(() => '', messageOf);
    this.password = '';
    this.isSending = false;
    this.changed();
  }
}
