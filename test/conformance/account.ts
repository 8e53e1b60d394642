export interface Credentials {
  login: string;
  password: string;
}

export interface Reply {
  status: number;
  /** Parsed if it is JSON, else the bytes. */
  body;
}

/** One login on one server. It speaks plain HTTP and knows nothing of the product's client. */
export class Account {
  session = '';
  userId = 0;
  private cookie = '';

  constructor(private readonly apiUrl: string) {}

  async signIn({ login, password }: Credentials): Promise<this> {
    const response = await fetch(`${this.apiUrl}/login?action=login`, {
      method: 'POST',
      body: new URLSearchParams({ name: login, password, client: 'oxdrive-conformance' }),
    });
    const reply = response.ok ? await response.json() : { code: `status ${response.status}` };
    if (!reply.session) throw new Error(`Cannot sign in as ${login}: ${reply.code}`);
    this.session = reply.session;
    this.userId = reply.user_id;
    this.cookie = response.headers
      .getSetCookie()
      .map((cookie) => cookie.split(';')[0])
      .join('; ');
    return this;
  }

  async send(module: string, params: object, body?: unknown): Promise<Reply> {
    const all = Object.entries({ ...params, session: this.session });
    const query = new URLSearchParams(all.filter(([, value]) => value !== undefined));
    const isForm = body instanceof FormData;
    const response = await fetch(`${this.apiUrl}/${module}?${query}`, {
      method: body === undefined ? 'GET' : isForm ? 'POST' : 'PUT',
      headers: { cookie: this.cookie },
      body: isForm || Buffer.isBuffer(body) ? body : JSON.stringify(body),
    });
    const bytes = Buffer.from(await response.arrayBuffer());
    if (response.status === 429) {
      const seconds = Number(response.headers.get('retry-after') ?? 300);
      console.error(`The server asks for a pause of ${seconds} s.`);
      await new Promise((resolve) => setTimeout(resolve, seconds * 1000));
      return this.send(module, params, body);
    }
    const isJson =
      /json|javascript/.test(response.headers.get('content-type') ?? '') &&
      /^[[{]/.test(bytes.toString('latin1', 0, 1));
    return {
      status: response.status,
      body: isJson ? JSON.parse(String(bytes)) : bytes,
    };
  }

  /** For the run's own housekeeping, where a refusal is a failure. */
  async data(module: string, params: object, body?: unknown) {
    const reply = await this.send(module, params, body);
    if (reply.body.data === undefined) {
      throw new Error(`${module} ${JSON.stringify(params)}: ${reply.body.code ?? reply.status}`);
    }
    return reply.body.data;
  }

  async signOut(): Promise<void> {
    await this.send('login', { action: 'logout' });
  }
}
