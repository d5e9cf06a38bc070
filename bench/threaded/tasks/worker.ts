import { serve } from "../../../examples/jobs/serve.ts";
import weigh from "./task.ts";

serve(weigh);
