import { visit } from "./browsers.js";
import { bundle } from "./bundle.js";
import { withServer } from "./server.js";

export const ISOLATED = {
  "Cross-Origin-Opener-Policy": "same-origin",
  "Cross-Origin-Embedder-Policy": "require-corp",
};

/**
 * Makes calls of a fixture's functions in a page, and gives their results. The other
 * options are those of `visit`.
 */
export async function inPage(browser, fixture, calls, options = {}) {
  const { headers = ISOLATED } = options;
  const code = await bundle(`tests/shipping/fixtures/${fixture}`);
  const { promise, resolve } = Promise.withResolvers();
  const site = async (request) => {
    const { pathname } = new URL(request.url);
    if (pathname === "/calls") return Response.json(calls);
    if (pathname === "/results") resolve(await request.json());
    const [body, type] = pathname === `/${fixture}`
      ? [code, "text/javascript"]
      : [`<script type="module" src="/${fixture}"></script>`, "text/html"];
    return new Response(body, {
      headers: { ...headers, "Content-Type": type },
    });
  };
  return withServer(site, (origin) => visit(browser, origin, promise, options));
}
