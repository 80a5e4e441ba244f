# The template of the pods that Spark makes. It meets the Pod Security level "restricted".
apiVersion: v1
kind: Pod
spec:
  securityContext:
    runAsNonRoot: true
    seccompProfile: {type: RuntimeDefault}
  containers:
    - name: spark
      securityContext:
        readOnlyRootFilesystem: true
        allowPrivilegeEscalation: false
        capabilities: {drop: [ALL]}
      # This is for AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, where the pod has no identity.
      envFrom:
        - secretRef: {name: eulerstr-storage, optional: true}
      # A failed pod's status then holds the end of its log, and so the job's message.
      terminationMessagePolicy: FallbackToLogsOnError
      volumeMounts:
        - {name: tmp, mountPath: /tmp}
  volumes:
    - {name: tmp, emptyDir: {}}
