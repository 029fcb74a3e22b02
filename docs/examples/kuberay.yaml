# UNTESTED: written from KubeRay's reference for release 1.6, and never run on Kubernetes.
#
# A head for the sweep's driver, and workers that scale from none. Build one image for both, with clearrun and
# `ray[default]==2.61.0`, whose agent KubeRay's health checks ask. Provide the volume claim `studies`. Then:
#
#   kubectl apply -f kuberay.yaml
#   head=$(kubectl get pod -l ray.io/cluster=clearrun,ray.io/node-type=head -o name)
#   kubectl exec "$head" -c head -- clearrun sweep /data/study.yaml --address auto --out /data/study

apiVersion: ray.io/v1
kind: RayCluster
metadata:
  name: clearrun
spec:
  rayVersion: "2.61.0"
  authOptions: {mode: token}   # KubeRay sets RAY_AUTH_MODE and RAY_AUTH_TOKEN in every pod
  enableInTreeAutoscaling: true
  autoscalerOptions: {idleTimeoutSeconds: 120}
  headGroupSpec:
    rayStartParams: {num-cpus: "0"}   # no run competes with the driver
    template:
      spec:
        containers:
          - name: head
            image: YOUR_IMAGE
            env:
              - {name: RAY_USAGE_STATS_ENABLED, value: "0"}
              - {name: RAY_USAGE_STATS_REPORT_URL, value: "off"}
              - {name: RAY_health_check_period_ms, value: "1000"}
              - {name: RAY_health_check_timeout_ms, value: "3000"}
            resources:
              limits: {cpu: 2, memory: 8Gi}
            volumeMounts:
              - {name: studies, mountPath: /data}
        volumes:
          - name: studies
            persistentVolumeClaim: {claimName: studies}
  workerGroupSpecs:
    - groupName: solvers
      replicas: 0
      minReplicas: 0
      maxReplicas: 20
      rayStartParams: {}
      template:
        spec:
          containers:
            - name: worker   # It needs no volume: inputs and results travel through Ray.
              image: YOUR_IMAGE
              resources:
                limits: {cpu: 8, memory: 24Gi}   # 3 GiB a core keep every core busy on days of 2026
