import { tellTime } from "../../tell-time.js";

export const dynamic = "force-dynamic";

export const GET = async () => Response.json(await tellTime());
