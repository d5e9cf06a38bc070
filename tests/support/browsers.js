// Starts each browser on a URL. They need no driver: the page posts its results.

import { outputOf } from "./project.js";
import { withDirectory } from "./scratch.js";
import { spawn } from "node:child_process";
import { once } from "node:events";
import process from "node:process";

const QUIET_FIREFOX = Object.entries({
  "app.update.enabled": false,
  "app.normandy.enabled": false,
  "browser.region.update.enabled": false,
  "browser.safebrowsing.downloads.enabled": false,
  "browser.safebrowsing.malware.enabled": false,
  "browser.safebrowsing.phishing.enabled": false,
  "datareporting.policy.dataSubmissionEnabled": false,
  "extensions.update.enabled": false,
  "network.captive-portal-service.enabled": false,
  "network.connectivity-service.enabled": false,
  "network.dns.disabled": true,
  "network.proxy.type": 0,
  "toolkit.telemetry.enabled": false,
}).map(([key, value]) => `user_pref("${key}", ${value});\n`).join("");

const CHROMIUM_WITHOUT_COOKIES = JSON.stringify({
  profile: { default_content_setting_values: { cookies: 2 } },
});

const COMMANDS = {
  Chromium: (profile) => [
    process.env.CHROMIUM ?? "chromium",
    "--headless",
    // As root, it does not start otherwise.
    ...process.getuid?.() === 0 ? ["--no-sandbox"] : [],
    `--user-data-dir=${profile}`,
    "--autoplay-policy=no-user-gesture-required",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-dev-shm-usage",
    "--disable-gpu",
    "--disable-sync",
    "--no-first-run",
  ],
  Firefox: (profile) => [
    process.env.FIREFOX ?? "firefox-esr",
    "--headless",
    "--no-remote",
    "--profile",
    profile,
  ],
  WebKit: async () => [
    "xvfb-run",
    "-a",
    (await outputOf("sh", ["-c", "ls /usr/lib/*/webkit2gtk-*/MiniBrowser"]))
      .split("\n")[0],
  ],
};

/** Keeps the browser on `url` until `done` settles. */
export function visit(name, url, done, { env, blocksCookies } = {}) {
  const files = { "user.js": QUIET_FIREFOX };
  if (blocksCookies) files["Default/Preferences"] = CHROMIUM_WITHOUT_COOKIES;
  return withDirectory(files, async (profile) => {
    const [command, ...args] = await COMMANDS[name](profile);
    const browser = spawn(command, [...args, url], {
      detached: true,
      stdio: ["ignore", "pipe", "pipe"],
      env: {
        ...process.env,
        HOME: profile,
        WEBKIT_DISABLE_COMPOSITING_MODE: "1",
        ...env,
      },
    });
    let log = "";
    browser.stdout.resume();
    browser.stderr.on("data", (text) => log += text);
    const exit = once(browser, "exit");
    const stop = () => process.kill(-browser.pid, "SIGKILL");
    const limit = setTimeout(stop, 80_000);
    const early = exit.then(() =>
      Promise.reject(new Error(`${name} ended\n${log}`))
    );
    const result = await Promise.race([done, early]).finally(() =>
      clearTimeout(limit)
    );
    stop();
    await exit;
    return result;
  });
}
