# Tours the edges every night. Replace IMAGE, in both places, and BUCKET.
# The Job's own pod is the driver, in client mode, so that Kubernetes sees the job's exit code.
apiVersion: batch/v1
kind: CronJob
metadata:
  name: eulerstr-tour
spec:
  schedule: "0 3 * * *"
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: 3  # Each retry resumes.
      podFailurePolicy:
        rules:
          # After these, another try gets the same answer.
          - action: FailJob
            onExitCodes: {operator: In, values: [2, 3]}
      template:
        spec:
          serviceAccountName: spark
          restartPolicy: Never
          securityContext:
            runAsNonRoot: true
            seccompProfile: {type: RuntimeDefault}
          containers:
            - name: driver
              image: IMAGE
              args:
                - spark-submit
                - --master=k8s://https://kubernetes.default.svc
                - --name=eulerstr-tour
                - --conf=spark.driver.host=$(POD_IP)
                - --conf=spark.kubernetes.namespace=$(POD_NAMESPACE)
                # The executors then belong to this pod, and are removed with it.
                - --conf=spark.kubernetes.driver.pod.name=$(POD_NAME)
                - --conf=spark.kubernetes.container.image=IMAGE
                - --conf=spark.kubernetes.executor.podTemplateFile=/opt/eulerstr/conf/kubernetes/pod.yaml
                - --conf=spark.executor.instances=2
                - /opt/eulerstr/jobs/euler_tour.py
                - s3a://BUCKET/edges
                - s3a://BUCKET/tour
                - --overwrite
                - --status=s3a://BUCKET/status.json
                - --run-id=$(POD_NAME)
              env:
                - {name: POD_IP, valueFrom: {fieldRef: {fieldPath: status.podIP}}}
                - {name: POD_NAME, valueFrom: {fieldRef: {fieldPath: metadata.name}}}
                - {name: POD_NAMESPACE, valueFrom: {fieldRef: {fieldPath: metadata.namespace}}}
              envFrom:
                - secretRef: {name: eulerstr-storage, optional: true}
              # This holds the JVM's 1 GB of heap and the pass, for about 40 million vertices.
              resources:
                requests: {cpu: 500m, memory: 6Gi}
                limits: {memory: 6Gi}
              securityContext:
                readOnlyRootFilesystem: true
                allowPrivilegeEscalation: false
                capabilities: {drop: [ALL]}
              terminationMessagePolicy: FallbackToLogsOnError
              volumeMounts:
                - {name: tmp, mountPath: /tmp}
          volumes:
            - {name: tmp, emptyDir: {}}
